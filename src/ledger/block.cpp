#include "ledger/block.h"

namespace interpol {
namespace {

// One list of each type's parts serves both for writing and for reading.
template <class Codec>
class Walk {
 public:
  template <class... Parts>
  void operator()(Parts&... parts) {
    (visit(parts), ...);
  }

 private:
  void visit(EcdsaSignature& part) { (*this)(part.v, part.r, part.s); }
  void visit(Access& part) { (*this)(part.address, part.keys); }
  void visit(Authorization& part) {
    (*this)(part.chain_id, part.delegate, part.nonce, part.signature);
  }
  void visit(Withdrawal& part) { (*this)(part.address, part.gwei); }
  void visit(Header& part) {
    (*this)(part.time, part.miner, part.difficulty, part.base_fee, part.excess_blob_gas,
            part.uncles, part.withdrawals);
  }
  void visit(Details& part) {
    (*this)(part.type, part.chain_id, part.gas_limit, part.price, part.most_tip,
            part.most_blob_price, part.input, part.accesses, part.blob_hashes, part.authorizations,
            part.signature, part.gas_used, part.price_paid, part.has_failed);
  }

  void visit(Bytes& part) { static_cast<Codec*>(this)->bytes(part); }

  void visit(Integer& part) {
    Bytes bytes = low_bytes(part, NTL::NumBytes(part));
    visit(bytes);
    NTL::ZZFromBytes(part, bytes.data(), std::ssize(bytes));
  }

  template <class T>
  void visit(std::optional<T>& part) {
    bool is_there = part.has_value();
    visit(is_there);
    if (is_there) visit(part ? *part : part.emplace());
  }

  template <class T>
  void visit(std::vector<T>& part) {
    auto count = static_cast<uint32_t>(part.size());
    visit(count);
    part.resize(count);
    for (T& item : part) visit(item);
  }

  template <class Plain>
  void visit(Plain& part) {
    static_cast<Codec*>(this)->plain(part);
  }
};

struct Writing : Walk<Writing> {
  void bytes(const Bytes& part) { writer.put_sized(part); }
  void plain(const auto& part) { writer.put(part); }

  ByteWriter writer;
};

struct Reading : Walk<Reading> {
  void bytes(Bytes& part) {
    const ByteSpan taken = reader.get_sized();
    part.assign(taken.begin(), taken.end());
  }
  template <class Plain>
  void plain(Plain& part) {
    part = reader.get<Plain>();
  }

  ByteReader reader;
};

// What follows the parts that `encode_first_extras` has.
void walk_rest(auto& walk, Block& block) {
  walk(block.header.date, block.header.gas_limit, block.header.is_of_unknown_fork);
  for (Details& details : block.details) {
    walk(details.is_partial, details.has_coded_sender);
    for (Authorization& each : details.authorizations) walk(each.has_coded_authority);
  }
}

}  // namespace

Bytes encode_extras(const Block& block) {
  Block copy = block;
  Writing writing;
  writing(copy.number, copy.header, copy.details);
  walk_rest(writing, copy);
  return writing.writer.take();
}

Bytes encode_first_extras(const Block& block) {
  Block copy = block;
  Writing writing;
  writing(copy.number, copy.header, copy.details);
  return writing.writer.take();
}

void decode_extras(ByteSpan bytes, Block& block) {
  Reading reading{{}, ByteReader(bytes)};
  reading(block.number, block.header, block.details);
  walk_rest(reading, block);
}

}  // namespace interpol
