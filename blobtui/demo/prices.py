"""Made-up prices of a plausible size, so that the demo can show an estimate."""

EXAMPLE_PRICES = {
    tier: {
        "storage_per_gib_month": storage,
        "retrieval_per_gib": retrieval,
        "write_per_10k": write,
        "read_per_10k": read,
    }
    for tier, storage, retrieval, write, read in (
        ("hot", 0.02, 0.0, 0.05, 0.005),
        ("smart", 0.02, 0.0, 0.05, 0.005),
        ("cool", 0.01, 0.01, 0.10, 0.01),
        ("cold", 0.004, 0.03, 0.20, 0.10),
        ("archive", 0.001, 0.02, 0.10, 5.0),
    )
}
EXAMPLE_PRICES["archive"] |= {"high_retrieval_per_gib": 0.10, "high_read_per_10k": 50.0}
