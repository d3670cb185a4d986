"""The continuous clarifier."""
