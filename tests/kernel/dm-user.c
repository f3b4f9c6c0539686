/*
 * A stand-in for Android's dm-user target, which Debian's kernel lacks. It is loaded only in test
 * guests. Like the real one it names a misc device after its third argument, reports no table,
 * fails a request that no daemon takes within 4 s, or at once after a daemon has gone, and ends a
 * daemon's read with ENOTBLK when its table is replaced. Unlike it, it wants each reply in one
 * write.
 */
#include <linux/bio.h>
#include <linux/device-mapper.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/uio.h>

#define DAEMON_TIMEOUT (4 * HZ)

enum {
	REQUEST_READ,
	REQUEST_WRITE,
	REQUEST_FLUSH
};

struct message {
	u64 sequence, type, flags, sector, length;
};

/* It is never freed, since a daemon's file may outlive the table. */
struct user_device {
	struct miscdevice device;
	wait_queue_head_t changed;
	spinlock_t lock;
	struct bio_list waiting;
	atomic_t channels;
	bool deserted, destroyed;
};

struct channel {
	struct user_device *user;
	struct bio *bio; /* the request that it has to answer */
};

static struct bio *take(struct user_device *user)
{
	struct bio *bio;

	spin_lock(&user->lock);
	bio = bio_list_pop(&user->waiting);
	spin_unlock(&user->lock);
	return bio;
}

static size_t copy_data(struct bio *bio, struct iov_iter *buffer)
{
	struct bvec_iter place;
	struct bio_vec piece;
	size_t done = 0;

	bio_for_each_segment(piece, bio, place)
	{
		done += (op_is_write(bio_op(bio)) ? copy_page_to_iter : copy_page_from_iter)(
			piece.bv_page, piece.bv_offset, piece.bv_len, buffer);
	}
	return done;
}

/* The first read gives a request, and a second one the data of a write. */
static ssize_t channel_read(struct kiocb *call, struct iov_iter *buffer)
{
	struct channel *channel = call->ki_filp->private_data;
	struct user_device *user = channel->user;
	struct message message = { 0 };
	struct bio *bio = NULL;

	if (channel->bio)
		return op_is_write(bio_op(channel->bio)) ? copy_data(channel->bio, buffer) : -EBUSY;
	if (wait_event_interruptible(user->changed, user->destroyed || (bio = take(user))))
		return -EINTR;
	if (!bio)
		return -ENOTBLK;
	channel->bio = bio;
	message.sector = bio->bi_iter.bi_sector;
	message.length = bio->bi_iter.bi_size;
	message.type = !message.length            ? REQUEST_FLUSH
		       : op_is_write(bio_op(bio)) ? REQUEST_WRITE
						  : REQUEST_READ;
	return copy_to_iter(&message, sizeof(message), buffer);
}

static ssize_t channel_write(struct kiocb *call, struct iov_iter *buffer)
{
	struct channel *channel = call->ki_filp->private_data;
	size_t size = iov_iter_count(buffer);
	struct bio *bio = channel->bio;
	struct message message;

	if (!bio || copy_from_iter(&message, sizeof(message), buffer) != sizeof(message))
		return -EINVAL;
	channel->bio = NULL;
	if (message.type ||
	    (!op_is_write(bio_op(bio)) && copy_data(bio, buffer) != bio->bi_iter.bi_size))
		bio->bi_status = BLK_STS_IOERR;
	bio_endio(bio);
	return size;
}

static int channel_open(struct inode *inode, struct file *file)
{
	struct channel *channel = kzalloc(sizeof(*channel), GFP_KERNEL);

	if (!channel)
		return -ENOMEM;
	channel->user = container_of(file->private_data, struct user_device, device);
	file->private_data = channel;
	atomic_inc(&channel->user->channels);
	wake_up_all(&channel->user->changed);
	return 0;
}

static int channel_release(struct inode *inode, struct file *file)
{
	struct channel *channel = file->private_data;
	struct user_device *user = channel->user;
	struct bio *bio;

	if (channel->bio)
		bio_io_error(channel->bio);
	user->deserted = atomic_dec_and_test(&user->channels);
	while (user->deserted && (bio = take(user)))
		bio_io_error(bio);
	kfree(channel);
	return 0;
}

static const struct file_operations channel_operations = {
	.owner = THIS_MODULE,
	.open = channel_open,
	.read_iter = channel_read,
	.write_iter = channel_write,
	.release = channel_release,
};

static int user_create(struct dm_target *target, unsigned int count, char **words)
{
	struct user_device *user = count == 3 ? kzalloc(sizeof(*user), GFP_KERNEL) : NULL;

	if (!user)
		return -EINVAL;
	init_waitqueue_head(&user->changed);
	spin_lock_init(&user->lock);
	user->device.minor = MISC_DYNAMIC_MINOR;
	user->device.fops = &channel_operations;
	user->device.name = kasprintf(GFP_KERNEL, "dm-user/%s", words[2]);
	target->private = user;
	target->num_flush_bios = 1;
	target->flush_supported = true;
	return user->device.name ? misc_register(&user->device) : -ENOMEM;
}

static void user_destroy(struct dm_target *target)
{
	struct user_device *user = target->private;

	misc_deregister(&user->device);
	user->destroyed = true;
	wake_up_all(&user->changed);
}

static int user_map(struct dm_target *target, struct bio *bio)
{
	struct user_device *user = target->private;

	if (!wait_event_timeout(user->changed, atomic_read(&user->channels),
				user->deserted ? 0 : DAEMON_TIMEOUT))
		return DM_MAPIO_KILL;
	spin_lock(&user->lock);
	bio_list_add(&user->waiting, bio);
	spin_unlock(&user->lock);
	wake_up_all(&user->changed);
	return DM_MAPIO_SUBMITTED;
}

static struct target_type user_target = {
	.name = "user",
	.version = { 1, 0, 0 },
	.module = THIS_MODULE,
	.ctr = user_create,
	.dtr = user_destroy,
	.map = user_map,
};

static int __init user_init(void)
{
	return dm_register_target(&user_target);
}

module_init(user_init);
/* The kernel's word for any licence that is not the GPL; none has been chosen for Kindling. */
MODULE_LICENSE("Proprietary");
