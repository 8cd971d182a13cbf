"""A bundled example's names. It is run as a user's file, and so gets none of essaim's shortcuts."""

import runpy
from types import SimpleNamespace

from essaim.scenarios.examples import examples


def example(name):
    return SimpleNamespace(**runpy.run_path(str(examples()[name]), run_name=name))
