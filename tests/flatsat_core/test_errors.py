from flatsat_core.errors import suggest


def test_a_whole_dictionary_is_not_listed_in_a_message():
    names = [f"parameter_{number}" for number in range(400)]
    assert suggest("?", names[:2]) == "choose from parameter_0, parameter_1"
    assert suggest("?", names) == "none of the 400 that are defined is spelt like it"
    assert suggest("parameter399", names) == "did you mean parameter_399?"
