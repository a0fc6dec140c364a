#pragma once

// What nearly every test needs, compiled once.
#include <cmath>
#include <deque>
#include <set>

#include "field/integers.h"
#include "field/make_field.h"
#include "helpers/checks.h"
#include "helpers/program.h"
#include "helpers/seeds.h"
#include "helpers/skip.h"
#include "support/text.h"
