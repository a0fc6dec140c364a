#include "nodes/remote/tenancy.h"

#include <ranges>

#include "field/packing.h"
#include "field/parallel_field.h"
#include "nodes/system/resources.h"

namespace interpol::remote {

Tenancy::Tenancy(SlabStore& store, size_t threads)
    : store_(store), threads_(threads), first_cpu_seconds_(cpu_seconds()) {}

Tenancy::~Tenancy() {
  for (const Digest& name : slabs_ | std::views::keys) store_.release(name);
}

Bytes Tenancy::answer(ByteSpan request) {
  ByteReader reader(request);
  const auto kind = reader.get<Request>();
  Reply reply = Reply::kProduct;
  Matrix values;
  if (kind == Request::kOffer) {
    const auto name = reader.get<Digest>();
    reply = keep(name, store_.hold(name), Reply::kMissing);
  } else if (kind == Request::kSlab) {
    const ByteSpan packed = reader.get_raw(reader.remaining());
    const Digest name = name_of_slab(packed);
    reply = keep(name, store_.hold(name, packed), Reply::kFull);
  } else if (kind == Request::kMultiply) {
    values = multiply(reader);
  } else {
    refuse("there is no such request");
  }
  const Meter meter{static_cast<uint64_t>((cpu_seconds() - first_cpu_seconds_) * 1e9),
                    peak_rss_bytes_};
  return ByteWriter().put(reply).put(meter).put_raw(values.bytes()).take();
}

Reply Tenancy::keep(const Digest& name, const Slab* slab, Reply otherwise) {
  if (slab == nullptr) return otherwise;
  if (!slabs_.emplace(name, slab).second) store_.release(name);
  if (!field_) field_ = with_threads(slab->field, threads_);
  if (field_->info().name != slab->field->info().name) refuse("a user has one field");
  peak_rss_bytes_ = peak_rss_bytes();
  return Reply::kHeld;
}

Matrix Tenancy::multiply(ByteReader request) const {
  std::vector<Rows> parts;
  size_t height = 0;
  for (auto count = request.get<uint32_t>(); count > 0; --count) {
    const auto found = slabs_.find(request.get<Digest>());
    if (found == slabs_.end()) refuse("this user holds no such slab");
    height += parts.emplace_back(found->second->rows.view()).count;
    if (parts.back().cols != parts.front().cols || parts.size() > kMostSlabsInProduct)
      refuse("these are not the slabs of one matrix");
  }
  if (parts.empty()) refuse("there is nothing to multiply");
  const ByteSpan packed = request.get_raw(request.remaining());
  const size_t cols = parts.front().cols;
  const size_t batch = count_packed_rows(*field_, packed, cols);
  if (batch == 0) refuse("z is no list of vectors for these slabs");
  if (std::max(height, cols) > kLongestMessageBytes / field_->element_bytes() / batch)
    refuse("z or its product is too long");
  const Matrix z = unpack_elements(*field_, packed, cols);
  Matrix values = field_->zeros(batch, height);
  size_t first = 0;
  for (const Rows& part : parts)
    part.add_dots(*field_, z,
                  values.view().col_range(std::exchange(first, first + part.count), part.count));
  return values;
}

}  // namespace interpol::remote
