from concurrent.futures import ThreadPoolExecutor

from flatsat.user_code import load_object


def test_two_threads_that_load_one_file_both_get_all_of_it(tmp_path):
    (tmp_path / "slow.py").write_text("import time\ntime.sleep(0.1)\nclass Late: pass\n")
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(load_object, ["slow.py:Late"] * 2, [tmp_path] * 2)
    assert first is second
