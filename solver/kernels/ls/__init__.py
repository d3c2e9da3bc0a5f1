"""`dpso-ls`: a swarm whose particles anneal by ruin, refill and 3-opt. See docs/methods/dpso-ls.md."""
