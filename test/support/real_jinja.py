"""Renders the templates given on stdin with the real Jinja2, set up as dotdrop does."""

import copy
import json
import sys
import warnings

import jinja2

warnings.simplefilter("ignore")
job = json.load(sys.stdin)
environment = jinja2.Environment(
    "{%@@", "@@%}", "{{@@", "@@}}", "{#@@", "@@#}",
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
    undefined=jinja2.StrictUndefined,
    loader=jinja2.DictLoader(job["files"]),
)


def render(source):
    try:
        text = environment.from_string(source).render(copy.deepcopy(job["variables"]))
        text.encode()
        return {"text": text}
    except Exception as error:
        return {"error": f"{type(error).__name__}: {error}"}


json.dump([render(source) for source in job["templates"]], sys.stdout)
