#include "core/multigrid/room.h"

namespace leeway::multigrid {

std::shared_ptr<LaneArray> RoomPool::Borrow() {
  std::unique_lock lock(mutex_);
  if (idle_.empty()) {
    all_.push_back(std::make_unique<LaneArray>(entries_));
    idle_.reserve(all_.size());  // So that giving back cannot fail.
    idle_.push_back(all_.back().get());
  }
  LaneArray* memory = idle_.back();
  idle_.pop_back();
  lock.unlock();
  return {memory, [this](LaneArray* returned) {
            const std::lock_guard returning(mutex_);
            idle_.push_back(returned);
          }};
}

}  // namespace leeway::multigrid
