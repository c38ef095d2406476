from dataclasses import replace
from xml.etree import ElementTree

from flatsat.judging.checks import fault_free
from flatsat.report import write_junit


def written(result, folder):
    write_junit(result, folder / "junit.xml")
    return ElementTree.parse(folder / "junit.xml").find("testsuite")


def test_each_verdict_has_its_junit_form(result, tmp_path):
    suite = written(result, tmp_path)
    assert [suite.get(count) for count in ("tests", "failures", "skipped")] == ["3", "1", "1"]
    passed, failed, expected = suite.findall("testcase")
    assert [child.tag for child in passed] == ["system-out"]
    assert failed.get("name") == "R-2"
    assert failed.find("failure").get("message").endswith("0.100002 deg, limit ≤ 0.1 deg")
    assert expected.find("skipped").get("message") == "expected to fail: The wheels are too small"


def test_a_fault_has_its_cause_as_the_message(result, tmp_path):
    check = fault_free("boards", "Every board came", "imu never came.")
    suite = written(replace(result, checks=(check,)), tmp_path)
    assert suite.find("testcase/failure").get("message") == "imu never came."


def test_any_text_leaves_the_file_well_formed(result, tmp_path):
    text = '<a b="&">]]>\x00\x1b\udc80\uffff'
    check = replace(result.checks[1], id=text, summary=text, note=text)
    suite = written(replace(result, scenario=text, checks=(check,), notes=(text,)), tmp_path)
    assert suite.find("testcase").get("name") == r'<a b="&">]]>\x00\x1b\udc80\uffff'
