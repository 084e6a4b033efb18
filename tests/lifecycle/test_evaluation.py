"""What rules do to one blob."""

from datetime import UTC, datetime, timedelta

import pytest

from blobtui.lifecycle.evaluation import DAY, EvaluationContext, Immutable, evaluate
from blobtui.lifecycle.explaining import after_rehydration, outlook, rules_that_apply
from blobtui.model.account import Account
from blobtui.model.address import Address
from blobtui.model.blob import Blob, Retention
from tests.support.policies import ACCESSED, CREATED, IN_TIER, MODIFIED, policy, rule

NOW = datetime(2026, 12, 1, 12, tzinfo=UTC)
AGING = rule("aging", "logs/", tierToCool=30, tierToCold=60, tierToArchive=90, delete=365)


def ago(days):
    return NOW - timedelta(days)


def blob(age, path="logs/a", tier="Hot", snapshot=None, version=None, **fields):
    address = Address(*path.split("/", 1), snapshot, version)
    fields = {"created": ago(age), "tags": {}, "is_current": address.is_base, "version_id": version, **fields}
    return Blob(address, 1, modified=ago(age), tier=tier, **fields)


def verdict(rules, subject, ahead=0, **context):
    now = NOW.timestamp()
    path = str(subject.address.base)
    return evaluate(
        policy(*rules).rules, path, subject.full_row, EvaluationContext(now, **context), now + ahead * DAY
    )


@pytest.mark.parametrize(
    ("subject", "action", "uncertain"),
    [
        (blob(29.9), None, False),
        (blob(30.5), "tierToCool", True),
        (blob(31.1), "tierToCool", False),
        (blob(70), "tierToCold", False),
        (blob(100), "tierToArchive", False),
        (blob(400, tier="Archive"), "delete", False),
        (blob(70, tier="Archive"), None, False),
        (blob(40, tier="Cold"), None, False),
        (blob(100, tier="Smart"), None, False),
        (blob(400, tier="Smart"), "delete", False),
        (blob(100, tier="Archive", rehydrating_to="Smart"), None, False),
        (blob(400, "logs2/a"), None, False),
        (blob(400, kind="PageBlob", tier=None), None, False),
        (blob(400, kind="AppendBlob", tier=None), None, False),
        (blob(100, encryption_scope="s"), "tierToCold", True),
        (blob(400, tier="Archive", legal_hold=True), None, False),
        (blob(400, tier="Archive", retention=Retention(ago(-5))), None, False),
        (blob(400, lease_state="leased"), "delete", True),
        (blob(100, tier="Archive", rehydrating_to="Hot"), None, False),
        (blob(400, snapshot="2020-01-01T00:00:00.0000000Z"), None, False),
    ],
)
def test_what_is_due_today(subject, action, uncertain):
    found = verdict([AGING], subject)
    assert (found.action, found.uncertain) == (action, uncertain)
    assert "uncertain" in found.reason or not uncertain


def test_the_cheapest_action_wins_whatever_the_order_of_the_rules():
    rules = [rule("cool", tierToCool=1), rule("gone", delete=5), rule("off", enabled=False, delete=0)]
    assert {verdict(order, blob(9)).rule for order in (rules, rules[::-1])} == {"gone"}


def test_a_prefix_is_literal_and_system_containers_are_exempt():
    assert verdict([rule(prefix="logs", delete=1)], blob(9, "logs2/a")).action == "delete"
    assert verdict([rule(prefix="logs/*", delete=1)], blob(9)).action is None
    assert verdict([rule(delete=1)], blob(9, "$web/index.html")).action is None


def test_each_condition_counts_from_its_own_moment():
    subject = blob(10, created=ago(100), last_access=ago(3))
    due = [verdict([rule(delete={since: 5})], subject).action for since in (CREATED, MODIFIED, ACCESSED)]
    assert due == ["delete", "delete", None]
    assert verdict([rule(delete={CREATED: 50})], subject).action == "delete"
    assert verdict([rule(delete=50)], subject).action is None


def test_a_missing_last_access_or_unread_tags_are_uncertain():
    for found in (
        verdict([rule(delete={ACCESSED: 5})], blob(900)),
        verdict([rule(tags={"a": "1"}, delete=5)], blob(900, tags=None)),
    ):
        assert found.action is None and found.uncertain and "uncertain" in found.reason
    tagged = [rule(tags={"a": "1", "b": "2"}, delete=5)]
    assert verdict(tagged, blob(9, tags={"a": "1", "b": "2"})).action == "delete"
    assert "needs the tag b=2" in verdict(tagged, blob(9, tags={"a": "1"})).reason


def test_a_version_ages_from_when_it_was_written():
    rules = [rule(form="version", delete=30)]
    assert verdict(rules, blob(900, version="2026-11-20T00:00:00.1234567Z")).action is None
    assert verdict(rules, blob(900, version="2026-10-20T00:00:00.1234567Z")).action == "delete"
    assert verdict(rules, blob(900)).action is None


@pytest.mark.parametrize(
    ("context", "action", "words"),
    [
        ({"has_history": True}, "delete", "versions or snapshots remain"),
        ({"immutable": Immutable.WHOLE}, "delete", "container is immutable"),
        ({"account": Account("Standard_GZRS")}, "tierToArchive", "zone-redundant"),
        ({"account": Account("Premium_LRS", "BlockBlobStorage")}, "tierToCool", "no tiers"),
    ],
)
def test_what_blocks_an_action_is_named(context, action, words):
    found = verdict([rule(**{action: 1})], blob(9), **context)
    assert found.action is None and words in found.reason


def test_looking_ahead_passes_through_each_tier_and_restarts_the_guard():
    rules = [rule(tierToCool=30, tierToArchive={MODIFIED: 40, IN_TIER: 20})]
    assert verdict(rules, blob(10), ahead=35).action == "tierToCool"  # 45 days old, but only 15 in Cool
    events = verdict(rules, blob(10), ahead=45).events
    assert [(e.move.source, e.move.target, e.days_left) for e in events] == [
        ("Hot", "Cool", 0),
        ("Cool", "Archive", 10),
    ]


def test_the_outlook_says_what_is_next_or_why_each_near_rule_does_not_apply():
    context = EvaluationContext(NOW.timestamp())
    old_logs = policy(rule("old-logs", "logs/", tierToArchive=90), rule("far", "other/", delete=1))
    assert outlook(old_logs, blob(56), context) == ["Rule old-logs moves it to Archive after 2027-01-04."]
    assert outlook(old_logs, blob(56, "third/a"), context) == ["No rule applies."]
    near = policy(
        rule("off", "logs/", enabled=False, delete=1),
        rule("star", "logs/*.gz", delete=1),
        rule("case", "logs/App/", delete=1),
        rule("bare", "app/", delete=1),
        rule("beside", "logs/web/", delete=1),
    )
    assert outlook(near, blob(9, "logs/app/x.gz"), context) == [
        "Rule off is disabled.",
        "Rule star misses it with the prefix 'logs/*.gz': a prefix has no wildcards.",
        "Rule case misses it with the prefix 'logs/App/': case counts.",
        "Rule bare misses it with the prefix 'app/': a prefix starts with the container's name.",
        "Rule beside is only for logs/web/.",
    ]
    assert rules_that_apply(near, blob(9, "logs/app/x.gz"), context) == []
    assert rules_that_apply(old_logs, blob(56), context) == outlook(old_logs, blob(56), context)


@pytest.mark.parametrize(
    ("only", "expected"),
    [
        (rule(tierToArchive=90), "will archive the data again at its next run"),
        (
            rule(tierToArchive={MODIFIED: 90, IN_TIER: 7}),
            "will archive the data again 7 days after the rehydration",
        ),
        (rule(delete=400), "will delete the data 400 days after last modification"),
        (rule(tierToArchive={ACCESSED: 90}), "may archive the data again; that is uncertain"),
        (rule(tierToCool=1), None),
        (rule(prefix="other/", tierToArchive=1), None),
    ],
)
def test_what_undoes_a_rehydration(only, expected):
    archived = blob(200, tier="Archive", tier_changed=ago(100))
    found = [
        text
        for _, text, _ in after_rehydration(policy(only), archived, "Hot", EvaluationContext(NOW.timestamp()))
    ]
    assert found == ([f"Lifecycle rule r {expected}."] if expected else [])
