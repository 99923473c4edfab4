"""Networks as mixed-integer programs: MPS and LP files, and the `.sol` files that answer them."""
