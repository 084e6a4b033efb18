"""`make test-azure`: the contract suite and the unconfirmed assumptions, on an account that is named."""
