import doctest

from support.tools import ROOT


def test_the_examples_of_the_manual_hold():
    failed, attempted = doctest.testfile(str(ROOT / "docs/timings.md"), module_relative=False)
    assert attempted and not failed
