#pragma once

#include "formats/ethereum/ethereum.h"

namespace interpol::test {

inline Accounts read_accounts(const Path& genesis) {
  Notes unheard;
  return read_genesis(genesis, Rules::Kind::kPayments, unheard).accounts;
}

}  // namespace interpol::test
