"""``gaitlive check``: measuring a setup's devices before anyone walks with them."""
