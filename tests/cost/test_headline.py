import pytest

from blobtui.cost.headline import CostHeadline
from blobtui.model.tiers import GIB
from blobtui.ui.browser.tier_styles import tier_shares_bar
from blobtui.ui.kit.paint import width_of
from tests.cost.test_bill import report_on


async def test_an_alternative_is_not_added_to_the_saving_that_it_replaces(service, managed):
    service.add_blob("box", "old", size=1000 * GIB, age_days=400)
    report = await report_on(managed)
    cold, archive = report.suggestions
    assert archive.is_alternative and cold.saving == pytest.approx(1000 * (0.0184 - 0.0036))
    assert str(CostHeadline.of(report)) == (
        "18.40 USD a month; 14.80 could be saved (80%). Not counted: further savings in Archive."
    )


def test_a_bar_is_as_long_as_its_share_of_the_money():
    shares = [{"Hot": 0.75, "Archive": 0.25}, {"Hot": 0.1, "Archive": 0.2}, {"Hot": 0.001}]
    assert [width_of(tier_shares_bar(each, 40)) for each in shares] == [40, 12, 0]
