from mutations import FAULTS, source


def test_each_fault_of_the_mutation_script_still_has_its_one_place():
    assert [fault.what for fault in FAULTS if source(fault).read_text().count(fault.right) != 1] == []
