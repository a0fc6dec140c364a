#include "helpers/common.h"
#include "nodes/remote/tenancy.h"

using namespace interpol;
using namespace interpol::remote;
using namespace interpol::test;

namespace {

const FieldPtr& slab_field() {
  static const FieldPtr field = make_field("mersenne31");
  return field;
}

Matrix slab_elements(size_t rows, const std::vector<uint32_t>& values) {
  const size_t cols = values.size() / rows;
  return Matrix(ConstView{bytes_of(std::span(values)).data(), rows, cols, 4, cols * 4});
}

// The rows (first, 0, 2) and (0, 0, 5).
Bytes packed_slab(uint32_t first, Layout layout = {}) {
  RowBlock block(*slab_field(), layout, 3);
  block.append(ConstView(slab_elements(2, {first, 0, 2, 0, 0, 5})));
  ByteWriter writer;
  put_slab(writer, *slab_field(), block.view());
  return writer.take();
}

Reply reply_to_slab(Tenancy& user, const Bytes& packed) {
  return Reply{user.answer(ByteWriter().put(Request::kSlab).put_raw(packed).bytes()).at(0)};
}

Reply reply_to_offer(Tenancy& user, const Bytes& packed) {
  return Reply{
      user.answer(ByteWriter().put(Request::kOffer).put(name_of_slab(packed)).bytes()).at(0)};
}

Bytes product_of(Tenancy& user, const Bytes& packed, const Matrix& z) {
  ByteWriter request;
  request.put(Request::kMultiply)
      .put(uint32_t{1})
      .put(name_of_slab(packed))
      .put(uint8_t{0})
      .put_raw(z.bytes());
  const Bytes reply = user.answer(request.bytes());
  return owned(std::span(reply).subspan(sizeof(Reply) + sizeof(Meter)));
}

}  // namespace

TEST_CASE(
    "a worker multiplies a slab of any layout, and refuses every damaged form that is no slab") {
  for (const Layout layout :
       {Layout(), Layout{Layout::Kind::kSparse}, Layout::for_range(*slab_field(), 0, 9),
        Layout::for_range(*slab_field(), -999, 999)}) {
    SlabStore store(1 << 20);
    Tenancy user(store, 1);
    const Bytes packed = packed_slab(7, layout);
    const Matrix z = slab_elements(2, {1, 10, 100, 3, 2, 1});
    CHECK(reply_to_offer(user, packed) == Reply::kMissing);
    CHECK_REFUSED(product_of(user, packed, z), "no such slab");
    CHECK(reply_to_slab(user, packed) == Reply::kHeld);
    CHECK(product_of(user, packed, z) == owned(slab_elements(2, {207, 500, 23, 5}).bytes()));
    CHECK_REFUSED(product_of(user, packed, slab_elements(1, {1, 2, UINT32_MAX})),
                  "no list of vectors");
    CHECK_REFUSED(product_of(user, packed, slab_elements(1, {1, 2, 3, 4})), "no list of vectors");
    for (size_t size = 0; size < packed.size(); ++size)
      CHECK_THROWS_AS(reply_to_slab(user, owned(std::span(packed).first(size))), InputError);
    // A change that leaves a slab must leave one that the kernels can take.
    for (size_t place = 0; place < packed.size(); ++place) {
      Bytes changed = packed;
      changed[place] ^= 0x83;
      complaint([&] {
        return reply_to_slab(user, changed) == Reply::kHeld ? product_of(user, changed, z)
                                                            : Bytes();
      });
    }
  }
}

TEST_CASE("a worker keeps slabs for the next user, within its limit") {
  const std::array slabs{packed_slab(1), packed_slab(2), packed_slab(3)};
  SlabStore store(2 * (slabs[0].size() + kSlabOverheadBytes));
  {
    Tenancy first(store, 1);
    CHECK(reply_to_slab(first, slabs[0]) == Reply::kHeld);
    CHECK(reply_to_slab(first, slabs[1]) == Reply::kHeld);
    CHECK(reply_to_offer(first, slabs[1]) == Reply::kHeld);
    Tenancy other(store, 1);
    CHECK(reply_to_slab(other, slabs[2]) == Reply::kFull);
    CHECK(store.free_bytes() == 0);
  }
  CHECK(store.free_bytes() == store.most_bytes());
  Tenancy next(store, 1);
  CHECK(reply_to_offer(next, slabs[1]) == Reply::kHeld);
  CHECK(reply_to_slab(next, slabs[2]) == Reply::kHeld);
  CHECK(reply_to_offer(next, slabs[0]) == Reply::kMissing);

  SlabStore tight(slabs[0].size() + kSlabOverheadBytes - 1);
  Tenancy only(tight, 1);
  CHECK(reply_to_slab(only, slabs[0]) == Reply::kFull);
}
