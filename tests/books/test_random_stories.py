"""Whatever happens and however it is told, the books are right or a dead letter is open.

`make books` plays 100,000 stories, and `make books ARGS='1 SEED'` shows one.
"""

from minorunit.store.store import open_store
from tests.books.random_stories.inline_sqlite import quick_store
from tests.books.random_stories.stores import played
from tests.support.desk import desk_config

# Rare kinds, which the first few hundred lack.
RARE_SEEDS = """
    316 693 1245 1277 2928 2946 3038 3156 3737 3788 5091 5946 6454 6503 6817 7088 7890 8031 9348
    9492 9649 9827 9920 10670 10775 11941 12752 12917 13329 13910 14227 14406 14668 15224 15717
    15993 16392 16822 17831 18063 18557 19023 19107 23132 23227 23463 24091 24875 24910 25250
    26123 26612 27230 27804 28053 28290 28799 29447 29574 30232 30241 30907 31189 31394 31680
    31790 33047 34574 34710 35129 36014 38284 38689 38769 39030 40436 41308 43590 43785 44062
    45181 45920 47434 48355 49835 50188 50331 56912 57497 58669 59626 60455 62757 64512 68803
    89550
"""


async def check_stories(store, seeds):
    async for story in played(store, seeds):
        assert not story.faults, "\n".join(story.log)


async def test_the_books_agree_with_the_truth():
    async with quick_store() as store:
        await check_stories(store, range(600))


async def test_they_agree_in_rare_stories():
    async with quick_store() as store:
        await check_stories(store, map(int, RARE_SEEDS.split()))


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
