import contextlib
import tomllib

from hypothesis import given, settings
from hypothesis import strategies as st

from flatsat_core.mission.key_lines import OverLimit, key_lines, strip_comments

# Every whole number is the line on which it stands.
TEXT = '''top = 1 # [not.a.table]
text = """
fake = 0 \\""" # still text
[fake]"""""
a."b.c".'d' = 5
rows = [
  [7, 7], # ]
  [],
  { x = 9, y = { z = [9] }, empty = {} },
  10,
]
when = 2026-01-01 00:00:00.5Z
[[steps]]
n = 14
[steps.args]
"\\u0041" = 16
[[steps]]
path = 'C:\\'
[[steps.inner]]
[[ steps . inner ]]
n = 21
'''


def walk(value, key=()):
    if isinstance(value, dict | list):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*key, part), item
            yield from walk(item, (*key, part))


def test_finds_exactly_the_keys_that_tomllib_does_on_their_lines():
    lines, values = key_lines(TEXT), dict(walk(tomllib.loads(TEXT)))
    assert lines.keys() == values.keys()
    numbers = {key: value for key, value in values.items() if isinstance(value, int)}
    assert {key: lines[key] for key in numbers} == numbers
    assert lines["steps", 1] == 17


def test_stripping_comments_changes_no_data():
    assert "not.a.table" not in strip_comments(TEXT)
    assert tomllib.loads(strip_comments(TEXT)) == tomllib.loads(TEXT)


@settings(derandomize=True, deadline=None)
@given(st.text("[]{}=,.\"'\\#\n a1", max_size=40))
def test_any_text_can_be_scanned(text):
    with contextlib.suppress(OverLimit):
        assert all(1 <= line <= text.count("\n") + 1 for line in key_lines(text).values())
