"""From a bundled recipe to one's own, and what a run keeps of it."""

import json

OWN = """trials = 6
network = {kind = "server", nodes = 5}
problem = {kind = "consensus", l2 = 0.5}
recipe = {path = "mine.toml"}
method = [{name = "mine", steps = 9}, {name = "diana", steps = 9}]
"""


def copy_diana(program):
    program.write(OWN)
    text = program("recipe", "diana").stdout.replace('"diana"', '"mine"')
    program.write(text, "mine.toml")
    return text


def test_every_recipe_is_listed_and_printed(program, examples):
    files = sorted((examples.parent / "recipes").glob("*.toml"), key=lambda path: path.stem)
    assert [line.split()[0] for line in program("recipe").stdout.splitlines()] == [path.stem for path in files]
    assert [program("recipe", path.stem).stdout for path in files] == [path.read_text() for path in files]
    assert "did you mean 'diana'" in program("recipe", "dina", status=2).stderr


def test_a_copy_runs_as_the_bundled_recipe_and_the_run_keeps_both_texts(program):
    copy_diana(program)
    program("verify", "experiment.toml", "--out", "out")
    summary = json.loads(program.files("out")["summary.json"])
    own, bundled = summary["cases"]
    assert (own["last"], own["constants"]) == (bundled["last"], bundled["constants"])
    assert ["h += alpha * m" in recipe["step"] for recipe in summary["experiment"]["recipe"]] == [True, True]


def test_a_run_does_not_resume_with_an_edited_recipe(program):
    text = copy_diana(program)
    program("run", "experiment.toml", "--out", "out")
    program.write(text.replace("h += alpha", "h -= alpha"), "mine.toml")
    assert "recipe" in program("run", "experiment.toml", "--out", "out", "--resume", status=2).stderr


def test_a_mistake_names_the_recipes_own_file(program):
    program.write(copy_diana(program).replace("mean(m)", "mean(h)"), "mine.toml")
    assert "mine.toml:9:17: h is known only to its node" in program("design", "experiment.toml", status=2).stderr


def test_search_finds_the_fewest_bits_of_a_recipe(program):
    program.write("""trials = 2
        network = {kind = "ring", nodes = 3}
        problem = {kind = "consensus"}
        method = {name = "zoom", steps = 12}
        [[recipe]]
        name = "zoom"
        step = "x -= send(x, nearest(bits), 0.2^k)"
        parameters = {bits = 1}""")
    # The error is at most the range over 2^bits - 1, as it is at 0, and the next range is a fifth.
    found = json.loads(program("design", "experiment.toml", "--search", "--json").stdout)["cases"][0]["search"]
    assert found["bits"] == 3
