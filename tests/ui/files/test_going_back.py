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


async def test_a_second_job_is_offered_for_what_was_overwritten_and_then_deleted(service, wire, clock):
    service.add_container("kept", soft_delete_days=7)
    service.add_blob("kept", "d/a", b"good", age_days=50)
    service.add_blob("kept", "d/a", b"bad")
    service.add_blob("kept", "d/other", age_days=50)
    history = service.account.containers["kept"].histories["d/a"]
    history.base.deleted_at = clock()
    async with browsing(wire.client(), "az://kept/") as user:
        await user.press("R")
        await user.see("Writes, newest first")
        await user.type("3d")
        await user.press("enter")
        await user.see("a second job puts their content back")
        await user.apply_review()
        await user.see("Put back 1 blob")
        assert history.current.content == b"bad"
        await user.apply_review()
        await user.until(lambda: history.current.content == b"good")
