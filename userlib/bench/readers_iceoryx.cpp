// SPDX-License-Identifier: MIT
/* iceoryx's untyped publisher and subscribers.  Its daemon must be running. */
#include <err.h>
#include <unistd.h>

#include <iceoryx_hoofs/log/logmanager.hpp>
#include <iceoryx_posh/popo/untyped_publisher.hpp>
#include <iceoryx_posh/popo/untyped_subscriber.hpp>
#include <iceoryx_posh/popo/wait_set.hpp>
#include <iceoryx_posh/runtime/posh_runtime.hpp>

#include "readers.h"

using namespace iox::popo;

static uint32_t frame_size;
static pid_t session;
static UntypedPublisher *publisher;
static UntypedSubscriber *subscribers[MAX_READERS];
static WaitSet<> *waiter;

static void prepare(size_t size, unsigned int)
{
	frame_size = size;
	session = getpid();
}

/* Register with the daemon, once in each process, and name this sample's topic. */
static iox::capro::ServiceDescription topic(void)
{
	iox::log::LogManager::GetLogManager().SetDefaultLogLevel(iox::log::LogLevel::kError,
								 iox::log::LogLevelOutput::kHideLogLevel);
	iox::runtime::PoshRuntime::initRuntime(iox::RuntimeName_t(iox::cxx::TruncateToCapacity,
								  "bench" + std::to_string(getpid())));
	return { "bench", "frames",
		 iox::capro::IdString_t(iox::cxx::TruncateToCapacity, std::to_string(session)) };
}

static void open_publisher(void)
{
	publisher = new UntypedPublisher(topic());
}

static void open_reader(unsigned int reader, bool sleeps)
{
	SubscriberOptions options;

	options.queueCapacity = DEPTH;
	subscribers[reader] = new UntypedSubscriber(topic(), options);
	while (subscribers[reader]->getSubscriptionState() != iox::SubscribeState::SUBSCRIBED)
		usleep(1000);
	if (!sleeps)
		return;
	waiter = new WaitSet<>;
	if (waiter->attachState(*subscribers[reader], SubscriberState::HAS_DATA).has_error())
		errx(1, "iceoryx has no wait set");
}

static void publish(uint64_t word)
{
	auto loan = publisher->loan(frame_size);

	if (loan.has_error())
		errx(1, "iceoryx has no chunk");
	*static_cast<uint64_t *>(loan.value()) = word;
	publisher->publish(loan.value());
}

static bool consume(unsigned int reader, uint64_t *word)
{
	for (;;) {
		auto frame = subscribers[reader]->take();

		if (!frame.has_error()) {
			*word = *static_cast<const uint64_t *>(frame.value());
			subscribers[reader]->release(frame.value());
			return true;
		}
		if (!waiter)
			return false;
		waiter->wait();
	}
}

const struct transport iceoryx_transport = {
	"iceoryx", prepare, open_publisher, open_reader, publish, consume,
};
