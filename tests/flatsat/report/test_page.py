import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from flatsat.report import write_report
from flatsat.report.plots import envelope
from flatsat.results import CommandEntry, EventEntry, Series, Span, Timeline


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.source, self.elements, self.text = source, [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def attributes(self, name):
        return [found[name] for _, found in self.elements if name in found]


@pytest.fixture
def render(tmp_path):
    def render(result, timeline, **signals):
        t_s = np.linspace(0, result.simulated_s, max(map(len, signals.values()), default=0))
        write_report(result, timeline, Series(t_s, signals, signals), tmp_path / "report.html")
        return Page((tmp_path / "report.html").read_text(encoding="utf-8"))

    return render


def test_the_page_gives_the_findings_and_needs_nothing_else(result, render):
    timeline = Timeline(
        modes=[Span(0, 3600, "imaging")],
        contacts=[Span(60, 420, "svalbard")],
        commands=[CommandEntry(70, "modes.set", (("accepted", 70.25),), "not from safe")],
        events=[EventEntry(5, "power.low", "high", "Battery low", None)],
        dropped=3,
    )
    page = render(result, timeline, pointing_error_deg=np.array([10, np.nan, 0, 0.01, np.inf]))
    for fact in (
        *("Failed", "1 of 3 met", "0.100002 deg", "not measured", "The wheels are too small"),
        *("1,800× real time", "over serial", "2026-03-20T12:01:00Z", "3 entries"),
        *("accepted 0:01:10.2", "not from safe", "still on board", "deg, logarithmic"),
    ):
        assert fact in page.text
    assert page.attributes("aria-label") == ["Overview", "Pointing error"]
    ids = page.attributes("id")
    assert len(ids) == len(set(ids))
    assert {link.removeprefix("#") for link in page.attributes("href")} <= set(ids)
    assert not re.search(r"<script|src=|https?:|@import", page.source)


def test_a_limit_is_drawn_at_its_level_over_its_span(result, render):
    result = replace(result, checks=result.checks[:1])
    page = render(result, Timeline(), pointing_error_deg=np.full(5, 0.1))

    (limit,) = [e["d"] for _, e in page.elements if "stroke-dasharray" in e.get("style", "")]
    start, level, end, _ = map(float, re.findall(r"[\d.]+", limit))
    frame = [found for tag, found in page.elements if tag == "rect"][-1]
    left, top, width, height = (float(frame[side]) for side in ("x", "y", "width", "height"))
    # The axis runs from 0.01 to 1, so 0.1 lies halfway up.
    expected = (left + width / 2, left + width * 3 / 4, top + height / 2)
    assert (start, end, level) == pytest.approx(expected, abs=0.2)


def test_a_limit_on_the_largest_rate_bounds_the_rates_on_both_sides(result, render):
    result = replace(result, checks=(replace(result.checks[0], measure="max_rate_deg_s"),))
    page = render(result, Timeline(), **{"rate_deg_s.x": np.ones(3), "max_rate_deg_s": np.ones(3)})
    assert page.attributes("aria-label") == ["Overview", "Body rates"]
    assert page.source.count("stroke-dasharray") == 2


def test_users_text_stays_text(result, render):
    text = "</text><script>$^{ 衛\x00\udc80"
    check = replace(result.checks[1], id=text, summary=text, note=text, unit=text, measure=text)
    spans = [Span(0, 1800, text), Span(1800, 3600, "<script>$^{$")]
    timeline = Timeline(spans, spans, spans, spans, [CommandEntry(1, text, ((text, 1),), text)])
    result = replace(result, scenario=text, summary=text, notes=(text,), checks=(check,))
    page = render(result, timeline, **{text: np.ones(3)})
    assert "script" not in {tag for tag, _ in page.elements}
    assert r"</text><script>$^{ 衛\x00\udc80" in page.text


def test_a_run_that_never_started_still_has_a_page(result, render):
    page = render(replace(result, simulated_s=0.0, wall_s=0.0, checks=()), Timeline())
    assert "nothing was checked" in page.text


def test_a_busy_week_stays_small_and_keeps_what_matters(result, render):
    times_s = np.linspace(0, 604800, 10000).tolist()
    spans = [Span(t_s, t_s + 30, f"mode_{n % 4}") for n, t_s in enumerate(times_s)]
    commands = [CommandEntry(t_s, "ping", (("accepted", t_s),)) for t_s in times_s]
    events = [EventEntry(t_s, "tick", "info", "All is well", t_s) for t_s in times_s]
    commands.append(CommandEntry(604800, "ping", (), "the last command failed"))
    events.append(EventEntry(604800, "fire", "high", "the last event was grave", None))
    noise = np.random.default_rng(1).normal(size=(12, 20000))
    groups = ("wheel_momentum_n_m_s", "temperature_c")
    signals = {f"{group}.n{n}": row for group in groups for n, row in enumerate(noise)}
    timeline = Timeline(spans, spans, spans, spans, commands, events)
    page = render(replace(result, simulated_s=604800.0), timeline, **signals)
    assert len(page.source.encode()) < 1_500_000
    for fact in ("last command failed", "last event was grave", "400 of 10001", "Not drawn"):
        assert fact in page.text


def test_thinning_keeps_a_single_spike():
    values = np.zeros(100_001)
    values[[777, 778, 100_000]] = 5, np.nan, -3
    t_s, low, high = envelope(np.arange(100_001.0), values, values)
    assert len(t_s) <= 600
    assert (low.min(), high.max()) == (-3, 5)
    assert t_s[high.argmax()] == pytest.approx(777, abs=100)


def test_routine_events_are_folded_away_from_the_notable_ones(result, render):
    events = [EventEntry(t_s, "radio.lock", "info", "Locked", t_s) for t_s in range(11)]
    events += [EventEntry(t_s, "power.low", "high", "Battery low", t_s) for t_s in range(11)]
    shown, folded = render(result, Timeline(events=events)).source.split("<details>")
    assert (shown.count("Battery low"), shown.count("Locked")) == (11, 0)
    assert folded.count("Locked") == 11


def test_the_page_gives_the_link_and_the_files(result, render):
    link = {"frames": 12_345, "refused_replayed": 2}
    page = render(replace(result, link=link, received_files=("<b>.raw",), boot_count=3), Timeline())
    for fact in ("Frames received12,345", "Replayed2", "<b>.raw", "Boot count3"):
        assert fact in page.text
    assert "Uplink" not in page.text
