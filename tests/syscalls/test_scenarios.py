"""The rules that hold under the preload hold here too. Each is a SCENARIO of a C client."""

import re
from pathlib import Path

import pytest

HERE = Path(__file__).parent
# docs/run.md has these differences, and scenarios.c what holds in their place.
OF_THE_PRELOAD = {
    "running_out_of_descriptors_is_an_error_that_passes",
    "a_full_table_of_descriptors_gives_emfile_until_two_are_free",
    "a_buffer_is_mapped_until_its_last_mapping_is_gone",
    "signals_neither_fail_a_quick_call_nor_lose_a_buffer",
    "a_watch_on_dev_reports_the_node_under_its_own_number_until_it_is_removed",
}


def scenarios(*sources):
    return [
        n for each in sources for n in re.findall(r"^SCENARIO\((\w+)\)", each.read_text(), re.M)
    ]


SHARED = scenarios(*sorted(HERE.with_name("preload").glob("client/*.c")))
assert {*SHARED} > OF_THE_PRELOAD


@pytest.mark.parametrize("scenario", [name for name in SHARED if name not in OF_THE_PRELOAD])
def test_as_under_the_preload(served, client, scenario):
    served(client, scenario)


@pytest.mark.parametrize("scenario", scenarios(HERE / "scenarios.c"))
def test_in_a_static_program(served, static, scenario):
    served(static, scenario)


def test_programs_killed_at_any_point_leave_the_card_free(served, client):
    served(client, "killer", "40")
