import gc
import os
import random
import secrets
import signal

import pytest
from hypothesis import HealthCheck, settings

from essaim.recipes.recipe import OWN_RECIPES

os.environ.setdefault("MPLBACKEND", "Agg")
# numba leaves millions of objects behind, and each full collection visits them all.
gc.set_threshold(50_000, 20, 50)
# A shell starts a background job with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)

# No deadline: the first example of a property may have to compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=50,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def repeat_the_drawn_seeds():
    """A run that is given no seed draws one. A test draws the same ones whenever it is run."""
    secrets.randbits = random.Random(0).getrandbits


pytest_runtest_setup = pytest_runtest_call = pytest.hookimpl(tryfirst=True)(repeat_the_drawn_seeds)


@pytest.fixture
def own_recipes_forgotten():
    """Recipes that the test registers are gone after it."""
    before = dict(OWN_RECIPES)
    yield
    OWN_RECIPES.clear()
    OWN_RECIPES.update(before)
