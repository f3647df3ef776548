"""What the R package's `mpm_*` functions talk to. Both ways, a message is R's own serialization.

`answering` takes a request, from `pipe` or from the service. `given` builds its models, `options`
and `shapes` translate arguments and results, and `wording` puts messages and help in R's terms.
"""
