"""Released functions that nothing here uses any more. `prfmeg.moved` leads to them."""
