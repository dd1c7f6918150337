import numpy as np

from prfmeg.compiled import map_blocks


def test_blocks_cover_the_items_in_order_on_any_number_of_threads():
    items = np.arange(103)
    for threads in (1, 3):
        blocks = map_blocks(lambda block: items[block], len(items), 10, threads=threads)
        assert [len(block) for block in blocks] == [10] * 10 + [3]
        np.testing.assert_array_equal(np.concatenate(blocks), items)
