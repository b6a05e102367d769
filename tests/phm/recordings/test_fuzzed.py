from tests.fuzzing import read_spoiled


def test_spoiled_text_gives_a_result_or_names_the_file(tmp_path):
    for seed in range(400):
        read_spoiled(seed, tmp_path)
