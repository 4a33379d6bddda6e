"""What counts as a secret. Every credential here is invented."""

import json
import random
import string
import time

import pytest

from allocheck.common import masking
from allocheck.common.masking import (
    is_from_environment,
    is_secret,
    masked,
    masked_code,
    masked_in,
    masked_quote,
)

# Joined here, so that no scanner takes this file for a leak.
PREFIXED = [prefix + "Zq81" * 4 for prefix in ("ghp_", "glpat-", "xoxb-", "sk-", "sk_live_")]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("at postgresql://risk:tulip@db/cap now", "at postgresql://risk:MASKED@db/cap now"),
        ("redis://:tu@l/ip@db:6379", "redis://:MASKED@db:6379"),
        ("UID=risk;PWD=two tulips;DB=cap", "UID=risk;PWD=MASKED;DB=cap"),
        ("UID=risk;Pwd={tu;lip}", "UID=risk;Pwd=MASKED"),
        ("host=db password=tulip port=1", "host=db password=MASKED port=1"),
        ("https://h/x?a=1&key=tulip&b=2", "https://h/x?a=1&key=MASKED&b=2"),
        ("{'api_key': 'tu lip', 'a': 1}", "{'api_key': 'MASKED', 'a': 1}"),
        ('{\\"token\\": \\"tulip\\"}', '{\\"token\\": \\"MASKED\\"}'),
        ("Settings(db_password='tulip')", "Settings(db_password='MASKED')"),
        ("run --db-password tulip --fast", "run --db-password MASKED --fast"),
        ("Bearer tulip1tulip2tulip3", "Bearer MASKED"),
        ("id " + "AKIA" + "TULIP" * 3 + "7", "id MASKED"),
        (
            "-----BEGIN PRIVATE KEY-----\ntulip\n-----END",
            "-----BEGIN PRIVATE KEY-----MASKED-----END",
        ),
        *((f"with {key}.", "with MASKED.") for key in PREFIXED),
    ],
)
def test_a_credential_is_masked_in_any_text(text, shown):
    assert masked(text) == masked(shown) == shown
    assert is_secret(text)


@pytest.mark.parametrize(
    "text",
    [
        "login of risk/tulip@cap failed",
        "risk:tulip@tcp(db)/cap",
        "password: tulip",
        "invalid token 'tulip'",
        "Authorization: Basic tulip",
    ],
)
def test_what_may_be_one_is_masked_in_what_a_subject_says(text):
    assert masked_quote(text) == text.replace("tulip", "MASKED")


@pytest.mark.parametrize(
    ("letters", "length"),
    [
        (string.ascii_letters + string.digits, 32),
        ("0123456789abcdef", 32),
        (string.ascii_letters + string.digits + "+/", 40),
    ],
)
def test_random_keys_are_recognised(letters, length):
    rng = random.Random(0)
    keys = ["".join(rng.choices(letters, k=length)) for _ in range(200)]
    assert sum(map(is_secret, keys)) >= 196


@pytest.mark.parametrize(
    "text",
    [
        "Bearer bonds and the Basic Solvency Capital Requirement",
        "MotorThirdPartyLiability2024 and RATES_2024_Q1_EUR_10Y_5Y",
        "euler spectral@model.py:weight, at http://host:8080/a@b",
        "password authentication failed for this user",
        "the secretary's tokenizer = 5",
        "capital of Token (12.5) differs from 1234567890123456789012345678901234567890",
    ],
)
def test_ordinary_text_stays(text):
    assert masked(text) == masked_quote(text) == text


def test_a_value_of_the_environment_is_masked_however_it_is_spelt(monkeypatch):
    monkeypatch.setenv("RISK_SERVER", "north-cluster")
    monkeypatch.setenv("RISK_DSN", "mysql://risk:tu%40lip9x@db/cap")
    monkeypatch.setenv("DB_PIN", "4711")
    said = masked_quote("north-cluster refused tu@lip9x and 4711, not 47110")
    assert said == "MASKED refused MASKED and MASKED, not 47110"
    assert all(map(is_from_environment, ["north-cluster", "NORTH", "the north-cluster"]))
    assert not is_from_environment("south")
    monkeypatch.delenv("RISK_DSN")
    assert masked("still tu@lip9x") == "still MASKED"


def test_a_password_that_is_one_of_our_words_spoils_no_file(monkeypatch):
    monkeypatch.setenv("POSTGRES_PASSWORD", "allocation")
    monkeypatch.setenv("OTHER_SECRET", "12345678")
    document = {"kind": "allocation", "pnl": [["12345678"]], "sha256": "ab12" * 16}
    assert masked_in(document) == document
    assert masked_quote("bad login: allocation") == "bad login: MASKED"


def test_names_that_differ_only_in_a_secret_stay_apart():
    shown = masked_in({"units": ["token=one", "token=two"], "of": {"token=two": 2, "token=one": 1}})
    assert [shown["of"][unit] for unit in shown["units"]] == [1, 2]
    assert "one" not in json.dumps(shown)


SECRETS_IN_CODE = [
    'PASSWORD: str = "tulip"',
    "API_KEY = b'tulip_PASSWORD'",
    'SETTINGS = {"token": "tulip", "desk": "Rates"}',
    'SETTINGS["secret"] = "tulip"',
    'DEFAULT = os.environ.get("DB_PASSWORD", "tulip")',
    'login = os.getenv("SF_PWD") or "tulip"',
    'ODBC = """DRIVER=x;\nPWD=tulip;UID=risk"""',
    'password: SecretStr = SecretStr("tulip")',
    'api_key: str = field(default="tulip")',
    'PASSWORDS = {"prod": "tulip",\n    "test": "tulip"}\nDESK = "Rates"',
    'CREDENTIALS = ("tulip", "tulip")',
    'user, password, desk = "risk", "tulip", "Rates"',
    'password, user = ("tulip", "tulip")',
    'secret = (\n    "tulip"\n    """tulip"""\n)',
    'dsn = "UID=risk;PWD=" + "tulip"',
    'reader.option("password", "tulip").option("table", "pnl")',
    'parser.add_argument("--password", default="tulip", help="Needed")',
    'connect(host="db", password="tulip", auth=("tulip", "tulip"), table="pnl")',
    'cfg[["pwd"]] <- "tulip"; desk <- "Rates"',
    'f <- function() {\n  pwd <- c("tulip")\n  desk <- "Rates"\n}',
]


@pytest.mark.parametrize("code", SECRETS_IN_CODE)
def test_only_the_secrets_in_code_change(code):
    assert masked_code(code) == code.replace("tulip_PASSWORD", "tulip").replace("tulip", "MASKED")


@pytest.mark.parametrize(
    "code",
    [
        'dsn = "UID=risk;PWD=" + os.environ["DB_PASSWORD"] + ";DATABASE=cap"',
        'dsn = f"PWD={password};x=1", "PWD=%s" % password, "PWD=" + password + ";x=1"',
        'dsn <- paste0("PWD=", pw, ";")',
        'PASSWORD_VARIABLE = "DB_PASSWORD"',
        'password = open("login.txt", encoding="utf-8").read().split("=")[1]',
        'token = settings.get("db", "token")',
        'token = f"Bearer {key}"; key = 1',
        'if password:\n    desk = "Rates # 1"',
        "half = n_tokens // 2",
    ],
)
def test_code_that_holds_no_secret_stays(code):
    assert masked_code(code) == code


def test_comments_are_not_kept():
    assert masked_code("#!/bin/R\nx = 1  # the old one was tulip\n") == "#!/bin/R\nx = 1\n"


def test_what_is_left_of_a_shortened_secret_is_masked(monkeypatch):
    monkeypatch.setenv("DB_PASSWORD", "tulips-in-the-rain")
    assert masked_quote("{'a': 'tulip...e-rain'}") == "{'a': 'MASKED'}"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("model.py", 'password = SecretStr("red tulip")'),
        ("db.yaml", "password: >-\n  red tulip\n"),
        ("db.ini", "pass = red tulip"),
        (".Renviron", "DWH_PASSWORD=red tulip"),
    ],
)
@pytest.mark.parametrize("saved", [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_a_secret_in_the_users_file_is_known_wherever_it_turns_up(tmp_path, name, text, saved):
    (tmp_path / name).write_text(text, encoding=saved[0], newline=saved[1])
    masking.watch(str(tmp_path / name))
    assert masked_quote("no login with red tulip") == "no login with MASKED"


@pytest.mark.parametrize("piece", ["a", "a:", "://a:", "token", "token=", "'", "--", "a/", "0"])
def test_long_odd_text_takes_no_time(piece):
    started = time.process_time()
    for mask in (masked_quote, masked_code):
        mask(piece * (20_000 // len(piece)))
    assert time.process_time() - started < 2
