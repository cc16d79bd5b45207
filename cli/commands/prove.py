"""`ecgate prove`."""

import typer


def command() -> None:
    """Prove the stream handshakes and the arithmetic blocks' cycle bounds with Yosys. Exits 1 if one fails."""
    from ...sim.regression.formal import prove_all

    failed = False
    for claim, proved in prove_all():
        print(f"{'proved' if proved else 'NOT PROVED'}  {claim}", flush=True)
        failed |= not proved
    if failed:
        raise typer.Exit(1)
