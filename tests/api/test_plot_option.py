import json

import pytest
from PIL import Image

from essaim.cli import main


def essaim_run(options):
    with pytest.raises(SystemExit) as ending:
        main(["run", "fuzzy-hybrid", "--max-evals", "120", *options.split()])
    return ending.value.code


def test_every_kind_is_written_and_the_result_is_the_same(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    assert essaim_run("--json") == 0
    plain = json.loads(capfd.readouterr().out)
    files = "convergence=c.pdf swarm=s.png topology=t.svg clusters=k.svg animation=a.gif"
    files += " memberships=m.svg surfaces=f.svg"
    assert essaim_run("--json --plot " + " --plot ".join(files.split())) == 0
    assert json.loads(capfd.readouterr().out) == plain
    assert (Image.open("s.png").format, Image.open("a.gif").n_frames) == ("PNG", 4)
    assert (tmp_path / "c.pdf").read_bytes().startswith(b"%PDF")
    titles = {"t": "Links among 40", "k": "in 50 dimensions", "m": "Terms of progress"}
    for name, title in (titles | {"f": "informants, by"}).items():
        assert title in (tmp_path / f"{name}.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ("swarm", "KIND=FILE"),
        ("swram=a.png", 'did you mean "swarm"'),
        ("swarm=a.gif", ".svg or .pdf or .png"),
        ("swarm=a.png --plot topology=a.png", "give each its own"),
        ("swarm=file/a.png", "--plot"),
    ],
)
def test_a_bad_order_is_refused_before_the_run(order, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    assert essaim_run(f"--plot {order}") == 2
    out, err = capsys.readouterr()
    assert out == "" and message in err
