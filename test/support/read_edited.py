"""Reads cases from stdin, and prints those where more or less than the asked keys changed."""
import configparser, json, re, sys, tomllib
import yaml

STRING = r'("(?:\\.|[^"\\])*")'


def read_json(text):
    for extra in (r"//.*|/\*.*?\*/", r",(?=\s*[}\]])"):
        text = re.sub(f"{STRING}|{extra}", lambda match: match[1] or "", text)
    return json.loads(text.strip() or "{}")


def read_ini(text):
    parser = configparser.ConfigParser(interpolation=None)
    parser.read_string(text)
    return {name: dict(parser[name]) for name in parser.sections()}


def read_block(text):
    block = re.compile(r"^# >>> dotfiles: (.*) >>>\n((?s:.*?))\n?# <<< dotfiles: \1 <<<$", re.M)
    return {"": block.sub("", text).split(), **dict(block.findall(text))}


READERS = {
    "json": read_json,
    "toml": tomllib.loads,
    "yaml": lambda text: yaml.safe_load(text) or {},
    "ini": read_ini,
    "block": read_block,
}


def change(table, key, value):
    for name in key[:-1]:
        if table.get(name) is None:
            table[name] = {}
        table = table[name]
    if value is None:
        del table[key[-1]]
    else:
        table[key[-1]] = value


def drop_unspelt(table, found, key):
    """In TOML, a table with no heading goes with its last key."""
    if key and isinstance(table.get(key[0]), dict):
        drop_unspelt(table[key[0]], found.get(key[0], {}), key[1:])
        if not table[key[0]] and key[0] not in found:
            del table[key[0]]


for case in json.load(sys.stdin):
    read = lambda text: READERS[case["format"]](text.lstrip("\ufeff").replace("\r\n", "\n"))
    try:
        expected, found = read(case["before"]), read(case["after"])
        for key, value in case["changes"]:
            change(expected, key, value)
        for key, _ in case["changes"] if case["format"] == "toml" else []:
            drop_unspelt(expected, found, key)
        # As text, since 1 == 1.0 == True in Python.
        one, other = (json.dumps(each, sort_keys=True, default=str) for each in (expected, found))
        assert one == other, f"{one} != {other}"
    except Exception as error:
        print(repr(error), json.dumps(case))
print("checked")
