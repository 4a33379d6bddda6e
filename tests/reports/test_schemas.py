import json
from importlib.resources import files
from pathlib import Path

import pytest
import write_schemas
from jsonschema import Draft202012Validator
from referencing import Registry, Resource

import allocheck
from allocheck.counterexamples.store import SHIPPED
from allocheck.reports.result_file import read_results, results_document

RESULT, CASE = "result.schema.json", "counterexample.schema.json"
SCHEMAS = write_schemas.schemas()


def closed(node):
    """Users' copies allow new keys. Here, a key that the schema does not describe is a fault."""
    return node | {"additionalProperties": False} if "properties" in node else node


def validator(name):
    schemas = json.loads(json.dumps(SCHEMAS), object_hook=closed)
    Draft202012Validator.check_schema(schemas[name])
    registry = Registry().with_resources((k, Resource.from_contents(v)) for k, v in schemas.items())
    return Draft202012Validator(schemas[name], registry=registry)


def described_keys(schema):
    """Releases of pydantic spell the same schema in different ways."""
    parts = {"": schema, **schema["$defs"]}
    return {name: (list(p.get("properties", [])), p.get("required")) for name, p in parts.items()}


def written(*results):
    return json.loads(json.dumps(results_document(results)))


def test_the_installed_schemas_describe_todays_types():
    for name, schema in SCHEMAS.items():
        installed = json.loads((files("allocheck.reports") / "schemas" / name).read_bytes())
        assert described_keys(installed) == described_keys(schema), "run tools/write_schemas.py"


def test_real_results_are_valid_alone_and_together(audits):
    results = validator(RESULT)
    for result in audits.values():
        results.validate(written(result))
    results.validate(written(*audits.values()))


def test_saved_counterexamples_are_valid(audits):
    store, cases = Path(audits["defect"]["agreement"].counterexample).parent, validator(CASE)
    for path in [*store.glob("*.json"), *SHIPPED.rglob("*.json")]:
        cases.validate(json.loads(path.read_bytes()))


@pytest.mark.parametrize(
    "damage",
    [
        lambda result: result.update(format=2),
        lambda result: result.pop("seed"),
        lambda result: result["results"][0].update(verdict="proved"),
        lambda result: result["results"][0]["evidence"].update(pnl=[[0.1]]),
        lambda result: result["results"][0]["evidence"].update(weights=["1/0"]),
        lambda result: result["setup"].pop("subject"),
    ],
)
def test_damage_is_refused(audits, damage):
    result, results = written(audits["defect"]), validator(RESULT)
    damage(result)
    assert not results.is_valid(result)
    assert not results.is_valid({"format": 1, "passed": False, "audits": [result]})


def test_a_result_in_another_form_is_valid_and_opens_again(tmp_path):
    def marginal(weights, covariance):
        return covariance @ weights

    names, path = ["weight-scaling", "rorac-compatibility"], tmp_path / "result.json"
    result = allocheck.audit(marginal, properties=names, cases=5, store=None, json=path)
    validator(RESULT).validate(written(result))
    assert written(*read_results(path)) == written(result)
