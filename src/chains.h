// Every kind of chain. Each header registers its own by name.
#ifndef LATENTTS_CHAINS_H
#define LATENTTS_CHAINS_H

#include "chain/independent.h"
#include "chain/logit_transition.h"
#include "chain/logit_weights.h"
#include "chain/markov.h"
#include "chain/semi_markov.h"
#include "chain/sequence.h"

#endif
