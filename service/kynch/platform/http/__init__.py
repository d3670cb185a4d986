"""What every route shares: access, limits, errors, paging and the vocabulary of fields."""
