"""The smoothest non-negative x whose model values meet their targets, exactly or to an RMS.

    minimise (x - centre)' A (x - centre)   subject to   rms(c(x) - target) <= tolerance,  x >= 0

With J the Jacobian of c and K = J A⁻¹ J', each step solves the linearised problem through
d = (K + μI)⁻¹ b. Its miss is -μd, so one eigendecomposition of K gives the μ for any tolerance.
Plain steps can reuse an old K, which is what makes a refit fast. Where they diverge or cross
zero, guarded steps take over; where those fail too, the targets to blame are set aside. Values are in basis points.
"""
