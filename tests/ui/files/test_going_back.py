"""`R` on a folder."""

from tests.support.pilot import browsing


async def test_the_demos_bad_deployment_is_picked_from_its_writes_and_taken_back(sample):
    def releases():
        histories = sample.service.account.containers["website"].histories
        return {name: each.current and each.current.metadata["Release"] for name, each in histories.items()}

    async with browsing(sample.client(), "az://website", size=(80, 24)) as user:
        await user.press("R")
        await user.see("3 h ago 10 writes in 18 s", "2 d ago 8 writes")
        await user.type("2999-01-01")
        await user.press("enter")
        await user.see("is in the future")
        await user.press("down", "enter")
        await user.see("put back 8", "deleted at an unknown time 1")
        await user.press("escape")
        await user.see("That is")
        await user.press("enter")
        await user.see("put back 8")
        await user.press("i")
        await user.apply_review()
        await user.settled()
    assert {name: release for name, release in releases().items() if release != "4.2"} == {
        "shop/assets/debug.js": "5.0-staging",
        "shop/returns.html": "4.1",
        "shop/robots.txt": "4.0",
        "shop/terms.html": "5.0-staging",
    }
