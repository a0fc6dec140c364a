#include "net/link.h"

#include "net/mesh.h"

namespace interpol {
namespace {

// What keeping a message costs beyond its bytes, so that tiny ones cannot pile up unnoticed.
constexpr size_t kBookkeepingBytes = 128;
constexpr size_t kWriteBytes = 4 * kRecordBytes;
constexpr size_t kLeastLimitBytes = size_t{1} << 20;

size_t losable_bytes(const Bytes& packet) {
  return is_orders(packet) || is_sent_once(peek(packet).type) ? 0
                                                              : packet.size() + kBookkeepingBytes;
}

}  // namespace

Link::Link(std::shared_ptr<Channel> channel, size_t longest_message_bytes, Receiver receiver)
    : channel_(std::move(channel)),
      socket_(channel_->socket()),
      timer_(socket_.get_executor()),
      receiver_(std::move(receiver)),
      limit_bytes_(kLeastLimitBytes + 3 * longest_message_bytes),
      reader_(longest_message_bytes) {
  // Only a socket that is closed refuses, and then so does every write.
  ErrorCode ignored;
  socket_.non_blocking(true, ignored);
}

void Link::resume_reading() {
  unclaimed_bytes_ = 0;
  if (!is_reading_) read_more();
}

void Link::set_listening(bool is_on) {
  is_listening_ = is_on;
  if (!is_reading_) read_more();
}

void Link::read_more() {
  // A link that is broken is read to its end, or nobody would dial the peer's next life.
  is_reading_ =
      socket_.is_open() && (is_listening_ || !can_write_) && unclaimed_bytes_ < limit_bytes_;
  if (!is_reading_) return;
  channel_->read_some(incoming_, [this, self = shared_from_this()](ErrorCode error, size_t count) {
    const auto deliver = [this](Bytes message) {
      unclaimed_bytes_ += message.size() + kBookkeepingBytes;
      receiver_(make_packet(std::move(message)));
    };
    if (error || !socket_.is_open() || !reader_.take({incoming_.data(), count}, deliver))
      return close();
    read_more();
  });
}

void Link::send(Packet packet, Clock::time_point release) {
  if (!can_write_) return;
  queued_bytes_ += losable_bytes(*packet);
  queue_.push_back({std::move(packet), release});
  make_room();
  if (!is_writing_) write_more();
}

void Link::make_room() {
  for (size_t position = framed_bytes_ > 0 ? 1 : 0;
       queued_bytes_ > limit_bytes_ && position + 1 < queue_.size();)
    losable_bytes(*queue_[position].packet) > 0 ? drop_queued(position) : void(++position);
}

void Link::drop_queued(size_t position) {
  queued_bytes_ -= losable_bytes(*queue_[position].packet);
  queue_.erase(queue_.begin() + static_cast<ptrdiff_t>(position));
}

bool Link::make_frames() {
  const auto is_released = [](Clock::time_point release) {
    return release == Clock::time_point() || release <= Clock::now();
  };
  ByteWriter plain;
  if (!queue_.empty())
    plain.reserve(std::min(kWriteBytes, kLengthBytes + queue_.front().packet->size()));
  while (!queue_.empty() && is_released(queue_.front().release) &&
         plain.bytes().size() + kLengthBytes < kWriteBytes) {
    const ByteSpan rest = std::span(*queue_.front().packet).subspan(framed_bytes_);
    if (framed_bytes_ == 0) plain.put(static_cast<uint32_t>(rest.size()));
    const size_t count = std::min(rest.size(), kWriteBytes - plain.bytes().size());
    plain.put_raw(rest.first(count));
    framed_bytes_ = count < rest.size() ? framed_bytes_ + count : 0;
    if (framed_bytes_ == 0) drop_queued(0);
  }
  frames_ = plain.bytes().empty() ? Bytes() : channel_->wrap(plain.bytes());
  return !plain.bytes().empty();
}

void Link::write_more() {
  const auto then_go_on = [this] {
    return [this, self = shared_from_this()](ErrorCode error, size_t /*bytes*/ = 0) {
      // The peer's last messages may still be unread, so only reading ends the link.
      if (error) can_write_ = false;
      if (error && !is_reading_) read_more();
      while (!can_write_ && !queue_.empty()) drop_queued(0);
      write_more();
    };
  };
  is_writing_ = true;
  // Most writes go through at once, and need no turn of the event loop. An error comes again from
  // the write that does use it.
  ErrorCode ignored;
  while (make_frames()) {
    const size_t written = socket_.write_some(asio::buffer(frames_), ignored);
    if (written < frames_.size())
      return asio::async_write(socket_, asio::buffer(frames_) + written, then_go_on());
  }
  is_writing_ = !queue_.empty();
  if (is_writing_) {
    timer_.expires_at(queue_.front().release);
    timer_.async_wait(then_go_on());
  } else if (is_finishing_) {
    socket_.shutdown(Tcp::socket::shutdown_send, ignored);
  }
}

void Link::finish() {
  is_finishing_ = true;
  set_listening(true);
  if (!is_writing_) write_more();
}

void Link::close() {
  if (!socket_.is_open()) return;
  can_write_ = false;
  close_quietly(socket_);
  timer_.cancel();
  receiver_(nullptr);
}

}  // namespace interpol
