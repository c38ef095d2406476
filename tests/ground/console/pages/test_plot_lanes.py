import math

from ground.console.pages.plot_lanes import gaps, lanes
from ground.console.views import FieldView, Series


def test_a_silence_is_a_gap_but_a_change_of_rate_is_not():
    live, stored = list(range(10)), list(range(40, 400, 30))
    assert gaps(live + stored + [400 + t_s for t_s in live]) == set()
    assert gaps(live + [600 + t_s for t_s in live]) == {10}
    assert gaps([*live, 300, *(600 + t_s for t_s in live)]) == {10, 11}


def test_thinning_makes_no_gaps_of_its_own():
    t_s = [0, 1, 2, 3, 39, 40, 41, 42]
    field = FieldView("a", "float32")

    def heights(samples):
        (lane,) = lanes([field], {"a": Series("a", t_s, [1.0] * 8, samples)}, point_s=10)
        return [height for _, height in lane["traces"][0]["points"]]

    assert None in heights(samples=8)
    assert None not in heights(samples=800)


def test_a_state_is_not_drawn_on_into_a_gap():
    series = {"on": Series("on", [0, 1, 2, 600, 601, 602], [True] * 6, 6)}
    (lane,) = lanes([FieldView("on", "bool")], series, 1)
    assert lane["traces"][0]["points"][2:5] == [(2, 1), (2.001, None), (600, 1)]


def test_states_keep_the_dictionarys_order_and_invalid_numbers_break_the_line():
    mode = FieldView("mode", "enum8", choices=["detumble", "safe", "imaging"])
    volts = FieldView("v", "float32", "V", low=0.0)
    series = {
        "mode": Series("mode", [0, 1, 2], ["imaging", "safe", 9], 3),
        "v": Series("v", [0, 1, 2], [1.0, math.nan, None], 3),
    }
    steps, line = lanes([mode, volts], series, 1)
    assert steps["states"] == ["safe", "imaging", "9"]
    assert steps["traces"][0]["points"] == [(0, 1), (1, 0), (2, 2)]
    assert line["traces"][0]["points"] == [(0, 1), (1, None), (2, None)]
    assert line["traces"][0]["limits"] == {"low": 0}


def test_only_like_quantities_share_a_lane():
    units = {"a_v": "V", "charge": "", "b_v": "V", "count": "", "q.x": "", "q.y": ""}
    made = lanes([FieldView(name, "float32", unit) for name, unit in units.items()], {}, 1)
    shared = [[trace["name"] for trace in lane["traces"]] for lane in made]
    assert shared == [["a_v", "b_v"], ["charge"], ["count"], ["q.x", "q.y"]]
