// Every family of emissions. Each header registers its own by name.
#ifndef LATENTTS_FAMILIES_H
#define LATENTTS_FAMILIES_H

#include "emission/bernoulli_kernel.h"
#include "emission/beta.h"
#include "emission/binomial.h"
#include "emission/categorical.h"
#include "emission/categorical_regression.h"
#include "emission/custom.h"
#include "emission/gamma.h"
#include "emission/linear_mvnormal.h"
#include "emission/linear_normal.h"
#include "emission/lognormal.h"
#include "emission/mvnormal.h"
#include "emission/negbin.h"
#include "emission/normal.h"
#include "emission/normal_lines.h"
#include "emission/poisson.h"
#include "emission/t.h"
#include "emission/vonmises.h"
#include "emission/wrapped_cauchy.h"
#include "emission/zigamma.h"
#include "emission/zip.h"

#endif
