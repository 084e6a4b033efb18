"""`cost` and `lifecycle`."""

import csv
import json
import shlex
from datetime import UTC, datetime

import httpx
import pytest

from blobtui.model.errors import InvalidInput
from blobtui.model.tiers import GIB
from blobtui.rest.endpoint import EMULATOR_URL, Endpoint
from blobtui.rest.management.retail_prices import price_list_for
from blobtui.state import paths
from tests.support.policies import rule
from tests.support.price_list import PriceList
from tests.support.server import serve


def records(result):
    assert result.code == 0, result.err
    return [json.loads(line) for line in result.out.splitlines()]


@pytest.fixture
def price_list(monkeypatch):
    with serve(PriceList()) as server:
        monkeypatch.setenv("BLOBTUI_PRICE_LIST", server.url)
        yield server


@pytest.fixture
def policy_file(tmp_path):
    def write(*rules):
        (tmp_path / "policy.json").write_text(json.dumps({"rules": rules}))
        return tmp_path / "policy.json"

    return write


def test_cost_has_the_lines_of_du_and_money_with_no_set_up(blobtui, simulated, service, price_list):
    service.add_blob("box", "a/x", size=100 * GIB)
    service.add_blob("box", "=b/x", size=10 * GIB, tier="Cool")
    service.add_blob("box", "disk", size=GIB, blob_type="PageBlob")
    lines = records(blobtui("cost", "az://box/", "--json"))
    for cost, du in zip(lines, records(blobtui("du", "az://box/", "--json")), strict=True):
        assert du.items() <= cost.items()
    assert [line["monthly"] for line in lines] == [1.84, 0.1, None, None]
    assert (lines[-1]["monthly_at_least"], lines[-1]["currency"]) == (1.94, "USD")
    assert lines[0]["prices"] == {"source": "built-in list prices for eastus2, LRS", "date": "2026-10"}
    table = list(csv.DictReader(blobtui("cost", "az://box/", "--csv").out.splitlines()))
    assert [(line["name"], line["monthly"]) for line in table[:3]] == [
        ("a/", "1.84"),
        ("'=b/", "0.1"),
        ("", ""),
    ]
    assert not price_list.requests


def test_prices_are_fetched_when_asked_and_kept(
    blobtui, simulated, service, price_list, write_config, time_machine
):
    time_machine.move_to(datetime(2026, 12, 1, 12, tzinfo=UTC))
    service.add_blob("box", "a", size=60_000 * GIB)
    refused = blobtui("cost", "az://box/", "--fetch-prices")
    assert refused.code == 2 and "region" in refused.err and not price_list.requests
    write_config('[prices]\ncurrency = "eur"')
    records(blobtui("cost", "az://box/", "--json", "--fetch-prices", "--region", "West Europe"))
    first = price_list.requests[0]
    assert (
        "armRegionName eq 'westeurope' and productName eq 'General Block Blob v2'"
        in first.url.params["$filter"]
    )
    assert "authorization" not in first.headers and simulated.name not in str(first.url)
    price_list.requests.clear()
    total = records(blobtui("cost", "az://box/", "--json"))[-1]
    assert (total["monthly"], total["currency"]) == (51_200 * 0.04 + 8_800 * 0.02, "EUR")
    assert total["prices"] == {
        "source": "list prices for westeurope, LRS",
        "date": "2026-12-01",
    }
    review = blobtui("set", "az://box/a", "--tier", "Cold", "--dry-run").out
    assert "No estimate: list prices for westeurope, LRS lack cold.storage_per_gib_month" in review
    write_config("[prices.hot]\nstorage_per_gib_month = 1")
    assert records(blobtui("cost", "az://box/", "--json"))[-1]["monthly"] == 60_000
    assert not price_list.requests


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (httpx.Response(429, headers={"Retry-After": "0"}), "HTTP 429"),
        (httpx.Response(200, text="<html>"), "could not be read"),
        (httpx.Response(200, json={"Items": [], "NextPageLink": "http://127.0.0.2:1/"}), "another host"),
        (httpx.Response(200, json={"Items": []}), "no storage price"),
    ],
)
def test_a_failed_fetch_says_why_and_keeps_nothing(blobtui, simulated, monkeypatch, reply, words):
    with serve(lambda request: reply) as server:
        monkeypatch.setenv("BLOBTUI_PRICE_LIST", server.url)
        result = blobtui("cost", "az://box/", "--fetch-prices", "--region", "westeurope")
    assert result.code and words in result.err and not paths.prices_folder().exists()


def test_only_an_account_in_azure_leads_to_the_real_price_list():
    assert price_list_for(Endpoint.of_account("contoso"), None) == "https://prices.azure.com"
    for url in (EMULATOR_URL, "https://contosoarchive.blob.demo.invalid"):
        with pytest.raises(InvalidInput, match="no Azure address"):
            price_list_for(Endpoint.parse(url), None)


def test_a_suggestion_s_command_reviews_the_same_move(blobtui):
    out = blobtui("cost", "--demo", "az://media/").out
    command = next(line for line in out.splitlines() if "blobtui set" in line)
    assert "Cold saves about 508.91 USD a month" in out
    assert "saves 508.91 a month" in blobtui(*shlex.split(command)[1:]).out


def test_lifecycle_and_cost_on_azurite(blobtui, azurite, monkeypatch, policy_file):
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", azurite.connection_string)
    box = azurite.folder.container
    for name in ("logs/a", "logs/snapped", "keep"):
        azurite.put(name)
    azurite.put("tagged", tags={"k": "v"})
    azurite.blob("logs/snapped").create_snapshot()
    file = policy_file(
        rule("logs", f"{box}/logs/", tierToCool=30, delete=90), rule("k", tags={"k": "v"}, tierToCold=5)
    )

    def due(*options):
        lines = records(blobtui("lifecycle", f"az://{box}/", "--policy", file, "--json", *options))
        return {line["name"]: (line["action"], line["rule"]) for line in lines if line["action"]}

    assert due() == {}
    assert due("--on", "+100d") == {
        "logs/a": ("delete", "logs"),
        "logs/snapped": ("tierToCool", "logs"),
        "tagged": ("tierToCold", "k"),
    }
    total = records(blobtui("cost", f"az://{box}/", "--json"))[-1]
    assert (total["blobs"], total["snapshots"]["blobs"]) == (4, 1)


def test_lifecycle_reads_the_live_policy_and_names_mistakes(blobtui):
    out = blobtui("lifecycle", "--demo", "az://reports/").out
    assert "not a wildcard" in out and "It matches nothing below reports/" in out and "no guard" in out
    one = "az://backups/sql/2026/orders-05.bak"
    assert "Rule sql-backups moves it to Archive at its next run" in blobtui("lifecycle", "--demo", one).out
    (line,) = csv.DictReader(blobtui("lifecycle", "--demo", one, "--csv").out.splitlines())
    assert (line["name"], line["action"], line["uncertain"]) == (
        "sql/2026/orders-05.bak",
        "tierToArchive",
        "false",
    )


def test_lifecycle_refuses_what_it_cannot_answer(blobtui, simulated, policy_file):
    unknown = blobtui("lifecycle", "az://box/")
    assert unknown.code == 1 and "--policy FILE" in unknown.err
    bad = blobtui("lifecycle", "az://box/", "--policy", policy_file(rule("x", tierToWarm=1)))
    assert bad.code == 2 and "rule 'x'" in bad.err and "tierToWarm" in bad.err
    assert "ambiguous" in blobtui("lifecycle", "az://box/", "--on", "01/02/2027").err
    assert not simulated.requests


def test_an_exported_rule_is_merged_into_the_known_policy(blobtui, simulated, policy_file):
    export = ("set", "az://media/raw/", "-r", "--filter", "idle:90d", "--tier", "Cold", "--lifecycle-rule")
    live = blobtui(*export, "--demo")
    *kept, added = json.loads(live.out)["rules"]
    assert [each["name"] for each in kept] == ["sql-backups", "old-snapshots", "idle-video", "old-logs"]
    assert added["definition"]["actions"] == {
        "baseBlob": {"tierToCold": {"daysAfterLastAccessTimeGreaterThan": 90}}
    }
    assert "management-policy create --account-name contosoarchive --resource-group storage" in live.err
    from_file = blobtui(*export, "--policy", policy_file(rule("mine", delete=9)))
    assert json.loads(from_file.out)["rules"] == [rule("mine", delete=9), added]
    assert "management-policy create" not in blobtui(*export).err


def test_a_rule_is_saved_only_in_a_whole_policy(blobtui, simulated, policy_file, tmp_path):
    saved = tmp_path / "it's new.json"
    export = (
        "set",
        "az://box/",
        "-r",
        "--tier",
        "Cold",
        "--filter",
        "older:9d",
        "--lifecycle-rule",
        "--save",
        saved,
    )
    unknown = blobtui(*export)
    assert (unknown.code, saved.exists(), " create " in unknown.err) == (1, False, False)
    current = policy_file(rule("mine", tierToFrozen=9))
    assert (blobtui(*export, "--policy", current, "--dry-run").code, saved.exists()) == (0, False)
    result = blobtui(*export, "--policy", current)
    assert json.loads(saved.read_text())["rules"][0] == rule("mine", tierToFrozen=9)
    assert (
        '+      "name": "BoxToCold",' in result.err
        and shlex.split(result.err.splitlines()[-1])[-1] == f"@{saved}"
    )
    suggested = ("cost", "--demo", "az://media/", "--lifecycle-rule", "1", "--save", saved)
    assert blobtui(*suggested).code == 2  # the file exists
    saved.unlink()
    assert blobtui(*suggested).code == 0
    assert json.loads(saved.read_text())["rules"][-1]["name"] == "MediaUneditedToCold"


def test_every_column_of_a_cost_statement_adds_up_without_counting_twice(blobtui):
    def column(name):
        return sum(float(line[name] or 0) for line in lines)

    lines = list(csv.DictReader(blobtui("cost", "--demo", "az://media/", "--statement").out.splitlines()))
    total = json.loads(blobtui("cost", "--demo", "az://media/", "--json").out.splitlines()[-1])
    savings = [saving for saving in total["savings"] if not saving["alternative"]]
    assert savings and len(savings) < len(total["savings"])
    assert (column("blobs"), column("size")) == (total["blobs"], total["size"])
    for name, expected in {
        "monthly": total["monthly_at_least"],
        "saves_monthly": sum(saving["saves_monthly"] for saving in savings),
        "once": sum(saving["once"] for saving in savings),
    }.items():
        assert [column(name), column(f"total_{name}")] == pytest.approx([expected] * 2, abs=1e-4)
    lines = list(csv.DictReader(blobtui("cost", "--demo", "az://backups/", "--statement").out.splitlines()))
    assert 0 < column("pruning_saves_at_most") <= column("history_monthly_at_most")
    lines = map(
        json.loads, blobtui("cost", "--demo", "az://reports/", "--statement", "--json").out.splitlines()
    )
    total = next(line for line in lines if line["type"] == "Total")
    assert total["total_monthly"] > 1 and total["missing_prices"]
