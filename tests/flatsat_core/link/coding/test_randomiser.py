from flatsat_core.link.coding.randomiser import TC_RANDOMISER, TM_RANDOMISER


def test_sequences_open_with_the_forty_bits_that_the_standards_print():
    assert TM_RANDOMISER.apply(bytes(5)).hex() == "ff480ec09a"
    assert TC_RANDOMISER.apply(bytes(5)).hex() == "ff399e5a68"
