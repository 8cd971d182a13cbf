import os

import pytest

from essaim.controllers import Linear
from essaim.support.errors import EssaimError
from essaim.support.files import read_text
from essaim.support.outputs import output


def test_a_write_that_fails_leaves_the_old_file_and_no_other(tmp_path):
    (path := tmp_path / "file").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), output(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_a_controller_is_written_into_a_pipe_and_not_over_it(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        Linear(0.9, 0.4).save(pipe)
        assert b'"linear"' in reader.read()
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
def test_text_is_read_however_it_was_saved(tmp_path, encoding):
    (path := tmp_path / "file").write_text("coût = 5 €", encoding)
    assert read_text(path) == "coût = 5 €"
    path.write_text("co\0ût", encoding)
    with pytest.raises(EssaimError, match="not a text file"):
        read_text(path)
