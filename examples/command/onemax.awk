# A steady-state genetic algorithm that maximises the ones among 60 bits. Its last line is the result.
function anyone() { return int(rand() * population) }

function winner(    k, best, other) {
    best = anyone()
    for (k = 1; k < tournament; k++) if (fitness[other = anyone()] > fitness[best]) best = other
    return best
}

function victim(    k, worst) {
    worst = anyone()
    if (replace == "worst") for (k = 0; k < population; k++) if (fitness[k] < fitness[worst]) worst = k
    return worst
}

BEGIN {
    srand(seed)
    for (step = 0; step < 400; step++) {
        founder = step < population
        mother = winner(); father = rand() < crossover ? winner() : mother
        child = founder ? step : victim(); total = 0
        for (bit = 0; bit < 60; bit++) {
            value = genes[(rand() < 0.5 ? mother : father) * 60 + bit] + 0
            if (rand() < (founder ? 0.5 : mutation)) value = 1 - value
            total += genes[child * 60 + bit] = value
        }
        fitness[child] = total
        if (total > most) most = total
    }
    printf "{\"ones\": %d}\n", most
}
