"""From a ledger to what users get: a tensor of sums in `tensor`, or a frame of rows in `frame`."""
