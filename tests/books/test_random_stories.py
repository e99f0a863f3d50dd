"""Whatever happens and however it is told, the books are right or a dead letter is open.

`make books` plays 100,000 stories, and `make books ARGS='1 SEED'` shows one.
"""

from minorunit.store.store import open_store
from tests.books.random_stories.inline_sqlite import quick_store
from tests.books.random_stories.stores import played
from tests.support.desk import desk_config


async def check_stories(store, seeds):
    async for story in played(store, seeds):
        assert not story.faults, "\n".join(story.log)


async def test_the_books_agree_with_the_truth():
    async with quick_store() as store:
        await check_stories(store, range(600))


async def test_they_agree_on_each_kind_of_store(store_url):
    settings = desk_config(store={"url": store_url}).settings.store
    async with open_store(settings, create=True) as store:
        await check_stories(store, range(600, 640))


async def test_a_story_that_is_played_again_has_the_same_events_with_the_same_ids():
    async def events(store):
        return [
            (story.seed, each.id, each.sequence, each.net_change_minor)
            async for story in played(store, range(60))
            for each in story.desk.events
        ]

    async with quick_store() as store:
        first = await events(store)
        assert first
        assert await events(store) == first
