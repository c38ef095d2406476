from flatsat.report.contacts import Contact, by_pass
from flatsat.results import Span


def test_drop_outs_stay_within_a_pass_and_passes_stay_apart():
    links = [Span(0, 10, "a"), Span(30, 50, "a"), Span(55, 60, "b"), Span(5500, 5600, "b")]
    assert by_pass(links) == [
        Contact("a", 0, 50, linked_s=30, drop_outs=1),
        Contact("b", 55, 60, linked_s=5),
        Contact("b", 5500, 5600, linked_s=100),
    ]
